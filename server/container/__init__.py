"""The entry point of the Docker image, which is started and configured as the `mysql` image is."""
