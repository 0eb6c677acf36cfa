"""Few long chains, which is how `auto` anneals orders, sets and many integers or choices."""
