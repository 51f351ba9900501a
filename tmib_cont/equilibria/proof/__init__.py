"""Every equilibrium of one swing system of any size, with a proof that none is missed.

The torus of angles is covered with boxes. Each is narrowed, dropped or split until all that is left
lies in balls that hold exactly one root. The argument, with its rounding, is in `docs/proofs.md`.
"""

from tmib_cont.equilibria.proof.rounds import OUT_OF_TIME, SINGULAR, Proof, prove_roots

__all__ = ["OUT_OF_TIME", "SINGULAR", "Proof", "prove_roots"]
