"""All that knows AUTO: finding it, generating models, compiling and running."""
