"""What a system is: laws, queues, the cycle and its stability."""
