"""The transform of each measure, written once for every kind of number.

"The paper" is Boon, van Wijk, Adan and Boxma, "A Polling Model with Smart Customers". Every
transform here is made of *products*, which are expectations

    E[exp(-Σ mark * length of period)]

over the visits and switch-overs that precede some moment. The laws of motion (3.1) and (3.2) turn
such an expectation into an infinite product, which `engine.recursion` evaluates. The modules here
only choose the marks, and combine the products.

| the paper | module |
| --- | --- |
| Section 3, queue lengths | `counts`, `turn_counts` |
| Section 4.1, those left behind at a departure | `departures` |
| Section 4.2, waiting times | `waiting` |
| Section 5, cycle, intervisit and visit times | `durations` |

`measures` finds a transform by its name. `batches` and `priorities` go beyond the paper.
"""
