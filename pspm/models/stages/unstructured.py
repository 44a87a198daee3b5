"""The unstructured caricature of the Daphnia model: de Roos et al. (1990), eq. 18."""

import dataclasses

from pspm.models import tree
from pspm.models.model import Parameter
from pspm.models.size_model import SizeModel
from pspm.models.stages.stage_model import Borrowed, StageGroup, StageModel
from pspm.models.tree import RESOURCE, SIZE, ZERO

_SHARED = ("mu", "X_max", "alpha", "beta", "xi", "v_x", "r_m")
_EQUATIONS = (
    r"f = \frac{\xi x}{1 + \xi x}",
    r"\frac{dm}{dt} = r_m l_u^2 f m - \mu m",
    r"\frac{dx}{dt} = \text{supply}(x) - v_x l_u^2 f m",
)


def unstructured(size_model: SizeModel) -> StageModel:
    """Identical animals that breed from birth. `size_model` lends its parameters and masses."""
    # The paper gives no value; this is the length at which its structured animals mature.
    length = Parameter("l_u", 2.5, 0.8, 6.0, "l_u", unit="mm", about="Length of every animal")
    p = Borrowed(size_model, _SHARED, [length])
    feeding = p["l_u"] ** 2 * p["xi"] * RESOURCE / (1 + p["xi"] * RESOURCE)
    mass = tree.substitute(p.lender.stages[0].mass, {SIZE: p["l_u"]})
    everyone = StageGroup(
        loss=p["mu"],
        maturation=ZERO,
        reproduction=p["r_m"] * feeding,
        intake=p["v_x"] * feeding / mass,
        entry_size=p["l_u"],
        exit_size=p["l_u"],
    )
    return p.model(
        "unstructured",
        [p.between("l_u", 0), p.between("mu", 0)],
        title="Daphnia and algae, unstructured",
        about="Every Daphnia has the same length and breeds from birth: the Rosenzweig–MacArthur "
        "model. It cycles only when logistic algae escape their grazers.",
        source=p.source("eq. 18"),
        view=dataclasses.replace(size_model.view, compare=(size_model.name,), examples=()),
        groups=(everyone,),
        adult_group=0,
        mass=mass,
        equations=_EQUATIONS,
    )
