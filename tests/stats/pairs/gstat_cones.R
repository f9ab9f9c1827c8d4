# Writes gstat_cones.csv: gstat's semivariances in double cones, on the Baltimore house sales that
# libpysal ships, with a third coordinate made from two of their columns. In this folder:
#
#   Rscript gstat_cones.R "$(python -c 'import libpysal; print(libpysal.examples.__path__[0])')"
#
# gstat has one tolerance for the bearing and one for the slope, which make a cone only around the
# vertical. So the points are turned until each axis is the vertical.

suppressPackageStartupMessages(library(gstat))
sales <- sf::st_read(file.path(commandArgs(trailingOnly = TRUE)[1], "baltim/baltim.shp"), quiet = TRUE)
xyz <- with(sales, cbind(X, Y, 2 * SQFT + STATION / 997))

cone <- function(angle, dip) {
  a <- angle * pi / 180
  b <- (90 - dip) * pi / 180
  to_north <- rbind(c(cos(a), -sin(a), 0), c(sin(a), cos(a), 0), c(0, 0, 1))
  to_down <- rbind(c(1, 0, 0), c(0, cos(b), sin(b)), c(0, -sin(b), cos(b)))
  turned <- setNames(data.frame(xyz %*% t(to_down %*% to_north), sales$PRICE), c("x", "y", "z", "v"))
  found <- variogram(v ~ 1, ~ x + y + z, turned, boundaries = c(0, 12, 24, 36, 48),
                     beta = 90, tol.hor = 90, tol.ver = 25)
  with(found, data.frame(angle, dip, pairs = np, distance = dist, semivariance = gamma))
}

out <- file("gstat_cones.csv", "w")
cat("# Written by gstat_cones.R with gstat ", format(packageVersion("gstat")), "\n", sep = "", file = out)
write.csv(do.call(rbind, Map(cone, c(10, 40, 220, 100, 300), c(0, 30, 30, 90, -55))), out, row.names = FALSE)
close(out)
