"""Eq. 25 of de Roos et al. (2008) as printed, sharing no code with the engine."""

import numpy as np

import pspm


def random_case(seed):
    """A model of 2 to 5 stages, and its right-hand side for the state (R, C_0, ..., C_N)."""
    random = np.random.default_rng(seed)
    count = random.integers(2, 6)
    kappa = np.array([1, *random.uniform(0.3, 1, count - 2), 0])
    z, intake = random.uniform(0.1, 0.6, count - 1), random.uniform(0.6, 1.6, count)
    mu, most, logistic = random.uniform(0.03, 0.3, count), random.uniform(1.5, 3), seed % 2

    def change(_, state):
        resource, biomass = state[0], state[1:]
        eaten = 10 * intake * resource / (1 + resource)
        v = 0.5 * eaten - 1
        surplus = np.maximum(v, 0)
        gamma = np.zeros(count)
        for i, growth in enumerate((kappa * surplus)[:-1]):
            if growth > 1e-2 * mu[i]:  # below that, γ is under 1e-20
                gamma[i] = (growth - mu[i]) / (1 - z[i] ** (1 - mu[i] / growth))
        arriving = np.append(((1 - kappa) * surplus) @ biomass, (gamma * biomass)[:-1])
        supply = resource * (1 - resource / most) if logistic else most - resource
        own = (v - (1 - kappa) * surplus - gamma - mu) * biomass
        return np.append(supply - eaten @ biomass, arriving + own)

    resource = "logistic" if logistic else "chemostat"
    return pspm.stage_model(kappa, z, intake, mu, R_max=most, resource=resource), change
