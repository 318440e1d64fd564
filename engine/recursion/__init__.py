"""The backward recursion that evaluates every transform, and its compiled kernels.

It computes E[exp(-Σ mark * length of period)] over the periods before some moment, by the laws of
motion in Section 3.1 of Boon, van Wijk, Adan and Boxma ("the paper"). Read `program` for the steps
of the recursion, `product` for its interface, and `kernels.product` for its loop. `remainder` and
`manifold` tell how the infinite product is ended.

A *period* is a visit or a switch-over. Its *mark* is the argument at which the joint LST of the
periods' lengths is taken.
"""
