"""What a polling model is: its laws, queues and route, its cycle of periods, and its stability.

This is the model of Section 2 of Boon, van Wijk, Adan and Boxma, "A Polling Model with Smart
Customers" ("the paper"), with routes, priorities and batches added. `queue`, `stop` and `system`
hold a model as users give it. `route` and `cycle` hold the same model as the engine computes with
it.
"""
