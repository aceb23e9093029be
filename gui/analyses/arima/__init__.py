"""The views of ARIMA models."""
