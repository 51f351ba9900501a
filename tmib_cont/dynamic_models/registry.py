"""The known models. To add one, write its file and name it here."""

from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.dynamic_models.exciters.dc import ESDC1A, ESDC2A, EXDC2, IEEEX1
from tmib_cont.dynamic_models.exciters.esac1a import ESAC1A
from tmib_cont.dynamic_models.exciters.esac6a import ESAC6A
from tmib_cont.dynamic_models.exciters.esst1a import ESST1A
from tmib_cont.dynamic_models.exciters.esst3a import ESST3A
from tmib_cont.dynamic_models.exciters.esst4b import ESST4B
from tmib_cont.dynamic_models.exciters.exac1 import EXAC1
from tmib_cont.dynamic_models.exciters.exac2 import EXAC2
from tmib_cont.dynamic_models.exciters.expic1 import EXPIC1
from tmib_cont.dynamic_models.exciters.exst1 import EXST1
from tmib_cont.dynamic_models.exciters.ieeet1 import IEEET1
from tmib_cont.dynamic_models.exciters.ieeet2 import IEEET2
from tmib_cont.dynamic_models.exciters.scrx import SCRX
from tmib_cont.dynamic_models.exciters.sexs import SEXS
from tmib_cont.dynamic_models.governors.gast import GAST
from tmib_cont.dynamic_models.governors.ggov1 import GGOV1
from tmib_cont.dynamic_models.governors.hygov import HYGOV
from tmib_cont.dynamic_models.governors.ieeeg1 import IEEEG1
from tmib_cont.dynamic_models.governors.ieesgo import IEESGO
from tmib_cont.dynamic_models.governors.tgov1 import TGOV1
from tmib_cont.dynamic_models.inverters.reec import REECA1, REECB1
from tmib_cont.dynamic_models.inverters.regca1 import REGCA1
from tmib_cont.dynamic_models.inverters.regfma1 import REGFMA1
from tmib_cont.dynamic_models.inverters.repca1 import FREQUENCY_METER, REPCA1
from tmib_cont.dynamic_models.loads.motor import CIM5BL, ONE_CAGE, TWO_CAGES
from tmib_cont.dynamic_models.loads.static import IEEL, IEELBL, IEELF, ZIP
from tmib_cont.dynamic_models.machines.gencls import GENCLS
from tmib_cont.dynamic_models.machines.genrou import GENROE, GENROU
from tmib_cont.dynamic_models.machines.gensae import GENSAE
from tmib_cont.dynamic_models.machines.gensal import GENSAL
from tmib_cont.dynamic_models.model import Model
from tmib_cont.dynamic_models.stabilisers.ieeest import IEEEST
from tmib_cont.dynamic_models.stabilisers.pss2a import PSS2A
from tmib_cont.dynamic_models.stabilisers.pss2b import PSS2B
from tmib_cont.dynamic_models.stabilisers.st2cut import ST2CUT
from tmib_cont.dynamic_models.stabilisers.stab2a import STAB2A

MODELS = {
    model.name: model
    for model in (
        *(GENCLS, GENROU, GENROE, GENSAL, GENSAE),
        *(SEXS, SCRX, IEEET1, IEEET2, IEEEX1, EXDC2, ESDC1A, ESDC2A),
        *(ESAC1A, EXAC1, EXAC2, ESAC6A, EXST1, ESST1A, ESST3A, ESST4B, EXPIC1),
        *(TGOV1, IEEEG1, IEESGO, HYGOV, GAST, GGOV1),
        *(IEEEST, ST2CUT, PSS2A, PSS2B, STAB2A),
    )
}
PLANT_MODELS = {model.name: model for model in (REGCA1, REECA1, REECB1, REPCA1, REGFMA1)}
WECC_NAMES = {"REGFM_A1": "REGFMA1"}  # PSS/E's name has no room for the underscore
# A load may hold these records. The rest of ALL_MODELS are the forms in which they are simulated.
RECORD_MODELS = MODELS | PLANT_MODELS | {model.name: model for model in (IEELBL, CIM5BL)}
ALL_MODELS = RECORD_MODELS | {
    model.name: model for model in (ZIP, IEEL, IEELF, ONE_CAGE, TWO_CAGES, FREQUENCY_METER)
}


def find_model(name: str) -> Model:
    """Returns the model of this name, in any letter case, or raises InputError."""
    if isinstance(name, str):
        name = WECC_NAMES.get(name.upper(), name)
    if not isinstance(name, str) or name.upper() not in RECORD_MODELS:
        hint = suggestion(str(name), RECORD_MODELS)
        raise InputError(f"There is no model {name!r:.40}.{hint} The models are {', '.join(RECORD_MODELS)}.")
    return RECORD_MODELS[name.upper()]
