"""The methods with which the AMMCS paper compares itself. docs/strategies.md has our readings."""

from acquisition.rivals.csea import CSEA
from acquisition.rivals.krvea import KRVEA
from acquisition.rivals.moead_ego import MOEADEGO
from acquisition.rivals.parego import ParEGO
from acquisition.rivals.rival import Rival
from acquisition.rivals.sms_ego import SMSEGO

RIVALS: dict[str, type[Rival]] = {"parego": ParEGO, "moead-ego": MOEADEGO, "krvea": KRVEA}
RIVALS |= {"sms-ego": SMSEGO, "csea": CSEA}
