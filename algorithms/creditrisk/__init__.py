"""The CreditRisk+ portfolio model."""
