"""Systems for the tests of the proof, each as (y, p, share)."""

import numpy as np

from tmib_cont.network.solution.force import power_balance


def lossless(coupling, power):
    """`power` leaves out the last node, an infinite bus."""
    return 1j * np.asarray(coupling, float), np.append(power, -np.sum(power)), np.eye(len(coupling))[-1]


def star(power):
    """Decoupled machines: sin δ_i = power_i."""
    coupling = np.zeros((len(power) + 1,) * 2)
    coupling[-1, :-1] = coupling[:-1, -1] = 1
    return lossless(coupling, power)


def ring(nodes):
    coupling = np.roll(np.eye(nodes), 1, axis=0)
    return lossless(coupling + coupling.T, np.zeros(nodes - 1))


def lossy(random, angles):
    """((y, p, share), one root): uneven couplings, losses and phase shifters, in either frame."""
    nodes = angles + 1
    size = np.triu(10 ** random.uniform(-1.5, 0.5, (nodes, nodes)))
    y = (size + size.T) * np.exp(1j * (np.pi / 2 + random.uniform(-0.5, 0.2, (nodes, nodes))))
    share = random.dirichlet(np.ones(nodes)) if random.random() < 0.5 else np.eye(nodes)[-1]
    root = random.uniform(-1, 1, angles) * random.choice([0.3, 3])
    phasor = np.exp(1j * np.append(root, 0))
    return (y, (phasor * (y @ phasor).conj()).real + random.normal() * share, share), root


def signs(system, roots):
    """(−1) to the power of each root's type. On a torus they add up to 0."""
    return np.sign(np.linalg.det(power_balance(*system, roots)[1]))
