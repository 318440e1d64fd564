"""The compiled loops of the recursion, on plain arrays, and the machinery that compiles them.

| job | modules |
| --- | --- |
| the table of steps that both walks read | `steps` |
| the walk on complex numbers | `product`, with `sums`, `factors`, `busy`, `batches` and `laws` |
| ending its infinite product | `closing`, `fitting` |
| difference quotients of its results | `quotients` |
| the walk on power series | `series`, with `series_pairs`, `series_closing` and `packs` |
| compiling and caching | `jit`, `cache`, `ahead`, `compiling`, `polynomial` |
"""
