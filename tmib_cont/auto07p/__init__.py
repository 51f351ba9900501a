"""Everything that deals with AUTO-07p: finding it, generating its models, compiling them and running them."""
