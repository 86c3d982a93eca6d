from dgl.values import Array

def nearest_segments(
    segments: Array, segment_ids: Array, points: Array, lonlat: bool
) -> tuple[Array, Array]: ...
