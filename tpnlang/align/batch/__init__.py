"""Many cases at once: variants, and engines that take one array entry a case."""
