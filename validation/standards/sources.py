"""Where the rules were found. No standard was read in full, so each source is a secondary one."""

from collections.abc import Callable

from validation.standards.results import Rule

STERGIOU_2018 = "Stergiou et al. 2018, Table 1 (PMC5796427)"
STABOULI_2022 = "Stabouli et al. 2022 (doi:10.3389/fcvm.2022.1001878)"
ALPERT_2022 = "Alpert 2022 (doi:10.1111/jch.14464)"
BIOMED_ENG_LETT_2019 = "Biomed Eng Lett 2019;9:37, Table 3 (PMC6431352)"
AZAKI_2017 = "Azaki et al. 2017, Table 2 (PMC5338962)"
WILKINSON_2010 = "Wilkinson et al., Artery Res 2010;4:34, as applied by Morales et al. 2015"
SPRONCK_2024 = "Spronck et al. 2024 (PMC10734786), abstract only"
SHARMAN_2017 = "Sharman et al. 2017 (PMC5837446), abstract only"
CUFFLESS_PAPER_2024 = "doi:10.1038/s41551-024-01279-3"
ISO_SOURCES = (STERGIOU_2018, STABOULI_2022, ALPERT_2022)

WEAK_SOURCE = "A weak source or general knowledge"
OWN_RULE = "Pulsegrade's own check, which is not a rule of the standard"


def rules_from(*sources: str) -> Callable[..., Rule]:
    """Make rules that were found in these sources. An unconfirmed rule was not, or only in part."""
    found_in = "; ".join(sources)

    def rule(
        id: str, text: str, *, confirmed: bool = True, clause: str = "", partly: str = ""
    ) -> Rule:
        """`partly` names the unconfirmed part of a rule that the sources otherwise support."""
        if partly:
            source = f"{found_in}. For {partly}: {WEAK_SOURCE.lower()}"
            return Rule(id, text, False, clause, source)
        return Rule(id, text, confirmed, clause, found_in if confirmed else WEAK_SOURCE)

    return rule


def internal_rule(id: str, text: str) -> Rule:
    return Rule(id, text, source=OWN_RULE, internal=True)
