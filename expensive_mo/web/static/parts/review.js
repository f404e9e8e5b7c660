// Changes are shown first, and then recorded only if they are still the same.
import { counted, h } from "../dom.js";
import { action, card, list, notice, subheading, warnings } from "./blocks.js";
import { changesTable } from "./changes.js";
import { check, checkbox, field, layoutFields, linesIn, linesInput } from "./fields.js";

/** What a user can say of the cells. A file has more options than the grid. */
export function readingOptions(isFile) {
  const [overwrite, replicates, shorthand, skip] = [checkbox(), checkbox(), checkbox(), checkbox()];
  const [layout, percent] = [layoutFields(), linesInput([])];
  const [decimalField, , , readAsField] = layout.fields;
  const element = h("details", h("summary", isFile ? "Corrections, repeats and file options" : "How cells are read"), h("div.stack",
    h("div.checks",
      isFile && check("Overwrite: changed results are corrections", overwrite),
      isFile && check("Replicates: changed results without a trial id are further runs", replicates),
      check("Shorthand: read cells such as <5, >99 and trace", shorthand),
      isFile && check("Skip rows that lack a setting", skip)),
    h("div.fields.top", isFile ? layout.fields : [decimalField, readAsField], field("Outcomes in percent", percent))));
  function read() {
    const { sheet, encoding, ...cells } = { ...layout.read(), shorthand: shorthand.checked, percent: linesIn(percent) };
    if (!isFile) return cells;
    return { ...cells, sheet, encoding, overwrite: overwrite.checked, replicates: replicates.checked, skip_incomplete: skip.checked };
  }
  /** Leave to replace or repeat results is given for one file. */
  const reset = () => (overwrite.checked = replicates.checked = false);
  return { element, read, reset };
}

function countsOf({ counts }) {
  const parts = [
    [counts.told, "result"], [counts.added, "new run"], [counts.corrected, "correction"], [counts.updated, "other change"],
  ].filter(([count]) => count).map(([count, noun]) => counted(count, noun));
  const rest = [
    counts.failed && `${counted(counts.failed, "run")} failed.`,
    counts.unchanged && `${counted(counts.unchanged, "row")} had been recorded before.`,
    counts.waiting && `${counted(counts.waiting, "row")} had no result.`,
  ];
  return [`${parts.join(", ") || "no change"}.`, ...rest].filter(Boolean).join(" ");
}

const remarksOf = ({ remarks }) => remarks.length > 0 && list(remarks);

/** What stands in place of a review that has found problems. Those that are `unplaced` are named here. */
export function problemsNotice(problems, unplaced, options) {
  // A message that names a control has it in quotes.
  options.element.open ||= problems.some(({ message, readings }) => message.includes("“") && !Object.keys(readings ?? {}).length);
  const texts = [`Nothing was recorded, because of ${counted(problems.length, "problem")}.`, ...unplaced.map(({ message }) => message)];
  return notice("error", texts.join("\n"));
}

/** The changes of a dry run, with a button that calls `record`. `place` shows how that went. */
export function reviewCard(study, plan, place, record) {
  if (!plan.changes.length) return [notice("info", `This would make ${countsOf(plan)}`, remarksOf(plan)), warnings(plan)];
  const title = subheading("Check these changes, then record them", action("Record", place, "Recording", record, "primary"));
  return card(title, h("p", `This makes ${countsOf(plan)}`), remarksOf(plan), warnings(plan), changesTable(study, plan.changes));
}

export const recordedNotice = (done, ...next) => [notice("good", `Recorded: ${countsOf(done)}`, remarksOf(done), h("div.row", next)), warnings(done)];
