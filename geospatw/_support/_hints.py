"""Other libraries' names for our methods and fields, for the hints in attribute errors."""

from collections.abc import Iterable

from geospatw._support._messages import suggest

#: Maps each of our calls to its space-separated names in libpysal, esda, spreg, pygeoda, spdep and
#: gstat.
_OTHER_NAMES = {
    "queen()": "build_contiguity contiguity poly2nb queen_weights",
    "rook()": "rook_weights",
    "knn(k)": "build_knn knearneigh knn2nb knn_weights",
    "band(distance)": "build_distance_band distance_band distance_weights dnearneigh",
    "kernel()": "build_kernel kernel_weights",
    "blocks(column)": "block_weights build_block_contiguity nb2blocknb",
    "delaunay()": "build_triangulation tri2nb voronoi",
    "gabriel()": "gabrielneigh graph2nb",
    "relative_neighbors()": "relative_neighborhood relativeneigh",
    "spanning_tree()": "mstree",
    "higher_order(k)": "nblag nblag_cumul",
    "read(path)": "read_gal read_gwt read_gwt2nb read_parquet",
    "write(path)": "nb2inla to_file to_gal to_gwt write_nb_gal write_sn2dat write_sn2gwt",
    "links()": "adjacency nb2lines nbdists to_adjlist",
    "lag(column)": "lag_listw lag_spatial spatial_lag",
    "lag(column, at=places)": "idw",
    "aggregate(column, func)": "agg apply describe lag_categorical max mean median min std sum",
    "moran(column)": "global_moran moran_mc moran_test morans_i",
    "moran(column, other=)": "moran_bv",
    "moran(eb_zscore(events, base))": "ebimoran_mc moran_rate",
    "geary(column)": "geary_test",
    "general_g(column)": "g globalg_test",
    "lee(x, y)": "lee_mc lee_test spatial_pearson",
    "local_lee(x, y)": "spatial_pearson_local",
    "emerging_hot_spots(column, time)": "emerging_hotspot_analysis",
    "join_counts(column)": "joincount_multi joincount_test",
    "local_moran(column)": "lisa localmoran_bv moran_local moran_local_bv moran_local_rate",
    "local_geary(column)": "geary_local geary_local_mv localc",
    "getis_ord(column)": "g_local gi_star hot_spots local_g local_gstar",
    "local_join_counts(column)": "join_counts_local join_counts_local_bv join_counts_local_mv "
    "local_joincount local_joincount_uni",
    "residual_tests(y, regressors)": "lm_lmtests lm_morantest ols",
    "fit_variogram(column)": "variogram_line vgm",
    "correlogram(column)": "sp_correlogram",
    "excess_risk(events, base)": "probmap",
    "relative_risk(events, base)": "indirect_age_standardization poisson_test sir smr",
    "corr(x, y)": "cor_test modified_ttest pearsonr spearmanr",
    'eb_rate(events, base, prior="global")': "ebest empirical_bayes",
    "eb_rate(events, base)": "eblocal spatial_empirical_bayes",
    "eb_zscore(events, base)": "assuncao_rate",
    "weights.row_standardized(), or rowstd= in a call": "nb2listw transform",
    "weights.components": "component_labels n_comp_nb",
    "weights.summary()": "pct_nonzero s0 s1 s2 spweights_constants",
    "weights.sparse": "full nb2mat",
    "weights.to_libpysal()": "to_graph to_w",
}
#: Maps each field of our results to its space-separated names in the same libraries.
_OTHER_FIELDS = {
    "pvalue_sim, after permutations=": "p_sim",
    "z_sim, after permutations=": "p_z_sim",
    "pvalue": "p p_norm p_rand p_value",
    "statistic": "gs is ljc",
    "z": "z_norm z_rand z_score",
    "expected": "ec eg ei",
    "std, which is the root of the variance": "sei_norm sei_rand vc_norm vc_rand vi_norm vi_rand",
    "draws": "sim",
}


def _key(name: str) -> str:
    """Return ``name`` in lower case and without underscores, for a lenient lookup."""
    return name.replace("_", "").casefold()


def no_attribute(owner: str, name: str, own: Iterable[str], **parts: Iterable[str]) -> str:
    """Return the error message for the missing attribute ``name``, with a suggestion.

    ``owner`` names the object in the message, and ``own`` lists its attributes. ``parts`` lists the
    attributes of ``.sw.weights`` and ``.sw.plot``, under the keys "weights" and "plot".
    """
    own = [each for each in own if not each.startswith("_")]
    calls: dict[str, str] = {}
    for prefix, table in ((".sw.", _OTHER_NAMES), ("the result's .", _OTHER_FIELDS)):
        for ours, theirs in table.items():
            calls |= dict.fromkeys(map(_key, theirs.split()), prefix + ours)
    if "to_series" in own:
        calls |= dict.fromkeys(["toframe", "todict", "summary"], "the result's .to_series()")
        calls["plot"] = ".sw.plot.moran(column), or .sw.plot.reference(result)"
    calls |= {_key(each): f".sw.{part}.{each}" for part in reversed(parts) for each in parts[part]}
    calls |= {_key(each): f".{each}" for each in own}
    advice = f"Use {calls[_key(name)]}." if _key(name) in calls else suggest(name, own)
    return f"{owner} has no attribute {name!r}. {advice}"
