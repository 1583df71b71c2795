"""What are the next orders, given these measurements? `decide`."""
