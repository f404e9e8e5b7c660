"""What a column's name says about it. A name is evidence, which the values may outweigh."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words for a row, or for bookkeeping. A name that has only such words is a label's.
_BOOKKEEPING = _words("""
    assay assays trials experiments samples formulations tests
    id ids idx index no nr num number # n° name code ref reference doi run runs entry exp expt
    experiment experimental test trial sample specimen row col column obs observation order std
    standard serial sn sl sr s well vial tube position barcode uuid replicate replicates
    replication rep reps repeat repl iteration iter round generation campaign operator analyst
    technician user author chemist pt point center centre space new unnamed rownames case label
    file filename notebook eln page reaction rxn design random original of wafer site plot subject
""")
# Alone, these may be a setting: Std, S (sulfur), Position, Case, Reaction.
_NOT_ALONE = _words(
    "std s sn sr site position case reaction center centre space new design of point"
)
_IDENTIFIERS = _words("id idx index no nr num number # name code label barcode")
_RECIPES = _words(
    "recipe mix mixture formulation formula blend composition treatment trt condition"
)
_BLOCKS = _words("block blocks blk plate batch lot day week session")
_DATES = _words("date datetime timestamp datum")
_REMARKS = _words("note notes comment comments remark remarks description observations status")
# How a run came to be made, as its cell says in a column such as "Type".
_PHASES = _words("""
    training train test testing validation initial init initialization seed optimization
    optimisation optimized optimised bo bayesian random lhs sobol doe grid screening manual
    suggested proposed recommended exploration exploitation explore exploit baseline confirmation
    repeat replicate factorial axial center centre star point done completed finished not run
    planned queued ei ucb qei qnei ehvi qehvi qnehvi tsemo round iteration iter batch data set
""")
# Alone, these head such a column as often as they head a setting.
_VAGUE = _words("type stage phase source origin strategy split dataset series set")
_KINDS = _words("type kind class category method mode supplier vendor machine grade brand variety")
_SUBSTANCES = _words("""
    catalyst cat precatalyst ligand base solvent cosolvent additive reagent substrate acid salt
    oxidant reductant electrophile nucleophile halide amine metal support precursor monomer
    polymer initiator surfactant lipid drug excipient filler binder resin enzyme strain buffer
    electrolyte dopant cation anion molecule compound material smiles gas oil dye
""")
_PROCESS = _words("""
    temperature temp temperatur time duration minutes minute hours hour seconds days age pressure
    speed rpm flow flowrate power voltage current frequency ph stirring residence tau feed
    velocity wavelength cycles passes curing oven furnace
""")
_AMOUNTS = _words("""
    concentration conc loading equiv equivalents eq amount dose dosage content fraction percent
    pct volume vol mass weight wt molar molarity ratio input
""")
_COUNTS = _words("days age cycles passes count number n")
_CHOSEN = _words("set setpoint target nominal initial inlet feed input ionic field added")
_DEVIATIONS = _words("""
    sd std stdev stddev dev deviation se sem err error errors uncertainty variance rsd cv ci
""")
_STATISTICS = _DEVIATIONS | _words("mean avg average median")
_OBSERVED = _words("""
    measured meas observed actual response responses result results output outcome predicted pred
    prediction fitted residual ambient desirability realized realised achieved obtained
""")
_RESULTS = _words("""
    yield yld conversion conv selectivity purity impurity impurities ee de dr er ton tof sty
    strength hardness modulus elongation toughness slump efficiency recovery removal loss score
    rating pdi zeta conductivity absorbance roughness release released dissolution friability
    disintegration cost price gwp accuracy activity titer titre productivity throughput latency
    pce voc jsc shrinkage degradation byproduct defects quality priority valid
    success feasible stable appearance morphology rr fracture crystallinity fwhm ic mrr wear
""")
# Properties that one study sets and another measures.
_PROPERTIES = _words("""
    size diameter density viscosity moisture humidity porosity thickness area intensity colour
    color resistance capacity stability solubility turbidity energy stress strain
""")
_RATIOS = _words("ratio per to share wb wc wcm")
_UNITS = _words("""
    % g kg mg ug μg ng l ml ul μl mol mmol umol mm cm um μm nm m3 h hr hrs min sec ms bar mbar pa
    kpa mpa psi atm rpm hz khz kw mw ppm phr degc °c °f °
""")
_TIME_UNITS = _words("s sec min h hr hrs d res")
_TOKEN = re.compile(r"°[cf]?|[%#]|m3|[^\W\d_]+|\d+")


class Name:
    """The words of a column's name, and what they suggest.

    Attributes:
        stem: What is left without units, numbers and statistics: that of "Strength 7d (SD)" is
            that of "strength_28d".
        deviation: Its words for a spread, such as "SD".
        subject: Its words and numbers without units and statistics. "Strength 7d (SD)" has those
            of "strength_7d".
    """

    def __init__(self, text: str) -> None:
        text = unicodedata.normalize("NFKC", text)
        text = re.sub(r"^% ?(?=(no|nr|id|run)\b)", "", text, flags=re.I)  # a comment's mark
        text = re.sub(r"(?i:\b(entry|order|no\.?|run)) ?[a-d]$", r"\1", text)  # a footnote's mark
        text = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][A-Za-z])", " ", text).casefold()
        bare = re.sub(r"[(\[].*?[)\]]", " ", text)
        self.words = [word for word in _TOKEN.findall(bare) if not word.isdigit()]
        self._all = set(_TOKEN.findall(text))
        inside = self._all - set(self.words) - _STATISTICS
        units = self._all & _UNITS if len(text) > 1 else ()  # a lone H or G names a factor
        self.has_unit = any(not word.isdigit() for word in inside) or bool(units)
        self._has_slash = re.search(r"\w\s*[/:]\s*\w", bare) is not None
        if "flow" in self._all and self._all & {"cm", "mm"}:  # of a mortar, and no flow rate
            self._all = self._all - {"flow"} | {"slump"}
        # T and t_res are conditions, and "Factor 1" is set, as a "fill factor" is not.
        if self.words[:1] == ["t"] and (self.has_unit or len(self.words) > 1):
            self._all.add("time" if self._all & _TIME_UNITS else "temp")
        if self.words[:1] == ["factor"]:
            self._all.add("set")
        self._is_numbered = re.fullmatch(r"\D+\d\d?\W*", bare) is not None
        spare = _STATISTICS | _UNITS | _words("d day days rep replicate run trial at measured")
        self.stem = tuple(word for word in self.words if word not in spare)
        self.deviation = frozenset(self._all & _DEVIATIONS)
        spare = _STATISTICS | _UNITS | {"standard", "of"}
        self.subject = tuple(word for word in _TOKEN.findall(bare) if word not in spare)

    @property
    def is_label(self) -> bool:
        """Whether it is only about bookkeeping, as "Run No." and "StdOrder" are."""
        words = set(self.words)
        if (
            self.has_unit
            or self.is_replicate
            or not words
            or (len(words) == 1 and words <= _NOT_ALONE)
        ):
            return False
        return words <= _BOOKKEEPING or (
            len(words) > 1 and words - {"type"} <= _words("pt point space run design")
        )

    @property
    def is_identifier(self) -> bool:
        """Whether it ends like "Catalyst ID"."""
        return bool(self.words) and self.words[-1] in _IDENTIFIERS and not self.has_unit

    @property
    def is_recipe(self) -> bool:
        """Whether it may name a combination of other columns."""
        return self._only(_RECIPES)

    @property
    def is_block(self) -> bool:
        """Whether it may name a group of runs that were made together."""
        return self._only(_BLOCKS)

    @property
    def is_date(self) -> bool:
        """Whether it says when a run was made."""
        return bool(self._all & _DATES)

    @property
    def is_remark(self) -> bool:
        """Whether it heads free text."""
        return bool(self._all & _REMARKS)

    @property
    def is_vague(self) -> bool:
        """Whether it is like "Type", and does not say of what."""
        return bool(self.words) and set(self.words) <= _VAGUE | _words("data run experiment")

    @property
    def is_dummy(self) -> bool:
        """Whether it heads a column of a design to which no factor was assigned."""
        return bool({"dummy", "unassigned"} & self._all) or self.words == ["empty", "column"]

    @property
    def is_phase(self) -> bool:
        """Whether, as a cell, it says how a run came to be made."""
        return bool(self.words) and set(self.words) <= _PHASES

    @property
    def is_kind(self) -> bool:
        """Whether numbers under it would be codes without an order."""
        coded = self.is_identifier and self.is_substance and self.words[-1] != "index"
        return coded or (bool(self.words) and self.words[-1] in _KINDS and not self.has_unit)

    @property
    def is_substance(self) -> bool:
        """Whether it names something that is picked from a shelf."""
        return bool(self._all & _SUBSTANCES)

    @property
    def is_substituent(self) -> bool:
        """Whether texts under it would be parts of a molecule, as under R1 and Ar."""
        return self.words in (["r"], ["ar"], ["x"])

    @property
    def is_process(self) -> bool:
        """Whether it is a condition such as a temperature, which is no part of a recipe."""
        return bool((self._all - {"flow", "feed", "flowrate"}) & _PROCESS or self._all & {"°c"})

    @property
    def is_temperature(self) -> bool:
        """Whether "rt" under it would be room temperature."""
        return bool(self._all & _words("temperature temp temperatur °c")) or self.words == ["t"]

    @property
    def is_duration(self) -> bool:
        """Whether "2 h" under it would be two hours."""
        return bool(self._all & _words("time duration age tau")) or self.words == ["t"]

    @property
    def is_weather(self) -> bool:
        """Whether it names something that is noted more often than it is controlled."""
        return bool(self._all & {"humidity", "rh"}) and not self._all & _CHOSEN

    @property
    def is_amount(self) -> bool:
        """Whether it says how much of something is used."""
        units = _words("% g kg mg μg ml μl mol mmol ppm phr")
        return bool(self._all & (_AMOUNTS | units)) and not self.is_process

    @property
    def is_setting(self) -> bool:
        """Whether it names something that people usually set."""
        named = self._all & (_PROCESS | _AMOUNTS | _CHOSEN | _SUBSTANCES)
        return bool(named) and not (self.is_statistic or self.is_result)

    @property
    def is_continuous(self) -> bool:
        """Whether it could lie between two whole numbers."""
        quantity = self.has_unit or self._all & (_PROCESS | _AMOUNTS)
        return bool(quantity) and not self._all & _COUNTS

    @property
    def is_age(self) -> bool:
        """Whether it may be the age at which a sample was tested."""
        return bool(self._all & {"age", "day", "days"})

    @property
    def is_statistic(self) -> bool:
        """Whether it says outright that the column was measured or computed from results."""
        named = self._all & (_STATISTICS | _OBSERVED) - {"mean", "average", "avg"}
        return bool(named) or self.is_replicate

    @property
    def is_replicate(self) -> bool:
        """Whether it reads like "Rep 2", one of several columns for one result."""
        repeats = _words("rep replicate repeat run trial test sample specimen")
        return self._is_numbered and len(self.words) == 1 and self.words[0] in repeats

    @property
    def is_result(self) -> bool:
        """Whether it names something that people usually measure."""
        named = self._all & (_RESULTS | _STATISTICS | {"final"})
        return bool(named) and not self._all & _CHOSEN

    @property
    def is_property(self) -> bool:
        """Whether it names something that may be set or measured."""
        return bool(self._all & _PROPERTIES) and not self._all & _CHOSEN

    @property
    def is_ratio(self) -> bool:
        """Whether it reads like "w/c" or "Si:Al ratio"."""
        unit = self._has_slash and bool(_UNITS & set(self.words))
        return (self._has_slash or bool(_RATIOS & set(self.words))) and not unit

    def _only(self, kind: frozenset[str]) -> bool:
        words = set(self.words)
        return not self.has_unit and bool(words & kind) and words <= kind | _BOOKKEEPING
