"""What Epicore keeps on disk: cached results, and users' studies."""
