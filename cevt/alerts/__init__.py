"""The rules that open and resolve alerts, and the delivery of messages about them."""
