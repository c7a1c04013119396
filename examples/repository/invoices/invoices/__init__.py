"""Invoices, with all amounts in cents."""
