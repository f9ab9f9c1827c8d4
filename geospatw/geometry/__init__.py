"""Geometry helpers: CRSs, the sphere, distance metrics, polygon pairs and row matching."""
