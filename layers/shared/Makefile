# `sam build` calls this. Its own Python builder would strip the bytecode that keeps cold starts short.
build-SharedLayer:
	python3 build_layer.py "$(ARTIFACTS_DIR)/python"
