"""Map layers of lines: GeoJSON, GeoPackage and Shapefile."""
