"""The three engines that run Dijkstra's algorithm: the kernel, the one with a clip, and Python."""
