"""How the functions start, and the stream's two readers: the publisher and the tracker."""
