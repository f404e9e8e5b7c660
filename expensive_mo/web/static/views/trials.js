import { fill, h } from "../dom.js";
import { action, badge, card, empty, heading, linkButton, slot, tabs } from "../parts/blocks.js";
import { historyButton } from "../parts/history.js";
import { hasTolerances } from "../parts/holding.js";
import { suspectsCard } from "../parts/suspects.js";
import { buildColumns, idColumn, labelColumns, outcomeColumns, scenarioColumns, settingColumns, stateBadge, table } from "../parts/tables.js";
import { actionsFor } from "../parts/trial-actions.js";

const FILTERS = { all: "All", pending: "Pending", completed: "Completed", failed: "Failed", excluded: "Excluded" };

function actionsOf(page, trial, done) {
  const can = actionsFor(page, trial.id, () => trial.revision, done);
  const history = (trial.revision > 0 || trial.state !== "pending") && historyButton(page, trial.id, done);
  if (trial.state === "pending") return [can.fail(), can.abandon(), history];
  if (trial.state === "abandoned") return [can.edit("Enter"), history];
  return [can.edit("Correct"), trial.excluded ? can.include("Include") : can.exclude(), history];
}

export async function trials(page) {
  const [suspects, rows, outcome] = [h("div.stack"), h("div.stack"), slot()];
  let [study, all, filter] = [null, [], "all"];

  function show() {
    const best = new Set(study.front_runs);
    const doubted = new Set(study.suspects.map(({ trial }) => trial));
    function state(trial) {
      if (doubted.has(trial.id)) return badge("suspect", "warning");
      if (!best.has(trial.id)) return stateBadge(trial);
      return h("div.row", badge(`★ on the ${hasTolerances(study) ? "nominal " : ""}front`, "good"), trial.vouched && badge("vouched for", "info"));
    }
    const columns = [
      idColumn,
      { title: "State", value: state },
      ...buildColumns(all), ...outcomeColumns(study), ...settingColumns(study), ...scenarioColumns(study), ...labelColumns(study),
      { title: "Note", value: (trial) => [trial.note, trial.excluded].filter(Boolean).join("; ") },
      { value: (trial) => h("div.row", actionsOf(page, trial, update)), pinned: true },
    ];
    const chosen = all.filter((trial) => filter === "all" || trial.state === filter || (filter === "excluded" && trial.excluded));
    const none = all.length
      ? empty(`No trial is ${filter}`, "Choose another filter to see the others.")
      : empty("No trials yet", "Every trial that you ask for or enter is listed here.", linkButton("Ask for a batch", page.link("ask"), true));
    fill(rows, chosen.length ? table("Trials", columns, chosen.toReversed()) : none);
  }

  async function update() {
    [study, { trials: all }] = await Promise.all([page.api.get(""), page.api.get("trials")]);
    fill(suspects, suspectsCard(page, study.suspects, update));
    const top = rows.querySelector(".scroll")?.scrollTop;
    show();
    rows.querySelector(".scroll")?.scrollTo({ top });
  }

  await update();
  page.onChange = update;
  const download = (label, format) => action(label, outcome, "Writing", () => page.api.download("export", { format, marks: true }));
  const filters = tabs(FILTERS, (key) => show((filter = key)));
  return [heading("Trials", "Everything on record, newest first.", download("Export workbook", "xlsx"), download("CSV", "csv")), suspects, card(filters, outcome, rows)];
}
