"""The trial under outdoor shade: poles, chimneys and trees in wind."""
