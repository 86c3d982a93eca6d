"""Times dgl beside its peers: one module for each group of jobs. See docs/performance.md."""
