"""Views of a running daemon: the web page, Prometheus and MQTT."""
