"""Ed25519 signatures on bundles, baselines and downloads. docs/signing.md explains them."""
