import { h } from "../dom.js";
import { action, card, heading, linkButton, notice, sentence, slot, tabs } from "../parts/blocks.js";
import { faultyRows } from "../parts/changes.js";
import { dropZone, scenarioOf } from "../parts/fields.js";
import { columnsOf, Grid } from "../parts/grid.js";
import { problemsNotice, readingOptions, recordedNotice, reviewCard } from "../parts/review.js";
import { scenarioColumns, table } from "../parts/tables.js";
import { correctionDraft } from "../parts/trial-actions.js";

const MOST_ROWS = 400;
const LEAD = "You see every change before it is recorded.";

/** A scenario's settings follow from its name, so they stand under the grid and not in it. */
function scenariosOf(study) {
  const { name, choices, settings } = scenarioOf(study) ?? {};
  if (!settings) return null;
  const columns = [{ title: name, value: (row) => String(row.scenario), strong: true }, ...scenarioColumns(study)];
  const rows = choices.map((scenario, i) => ({ scenario, params: settings[i] }));
  return h("details", h("summary", "The settings of each scenario"), table("Scenarios", columns, rows));
}

/** The grid with its draft and its review. `listed` fetches its trials, and `next` are links to go on with. */
async function typing(page, study, draft, listed, next) {
  const [grid, options, lost, review, outcome] = [new Grid(study), readingOptions(false), slot(), slot(), slot()];
  const follow = async () => grid.list(await listed());
  // A draft from before the study had started has no id.
  const isOurs = [null, study.study_id].includes(draft.value?.study);
  const homeless = grid.restore(isOurs ? draft.value.rows : [], study.renamed);
  await follow();
  draft.held.grid = grid;
  grid.onEdit = (message) => {
    const rows = grid.typed();
    draft.save(rows.length ? { study: study.study_id, rows } : null);
    review.load(null, () => message && notice("error", message));
  };
  options.element.onchange = () => review.clear();
  if (!isOurs) draft.save(null);
  if (homeless.length) lost.load(null, () => notice("warning", `The study no longer has a column for what you typed: ${homeless.join("; ")}.`));

  /** Someone else was first. The user chooses whose values count. */
  function conflict(error) {
    const moved = (error.answer?.trials ?? []).flatMap((now) => grid.rows
      .filter(({ trial }) => trial?.id === now.id && trial.revision !== now.revision).map((row) => [row, now]));
    if (!moved.length) throw error;
    const choice = (label, resolve) => action(label, review, "Checking", async () => {
      outcome.clear();
      for (const [row, now] of moved) resolve(row, now);
      grid.onEdit();
      await follow();
      await review.load("Checking", () => grid.typed().length > 0 && preview().catch(conflict));
    });
    return notice("error", error.answer.cause ?? error.message, h("div.row",
      choice("Keep these values, and discard mine", (row, now) => grid.drop(row, now)),
      choice("Review mine as a correction", (row, now) => grid.retype(row, now))));
  }

  async function record(typed, body) {
    review.clear();
    const done = await page.api.post("edits", body);
    lost.clear();
    // The user may have left meanwhile, and come back to another grid.
    draft.held.grid?.recorded(typed, done.trials);
    await follow().catch(() => {}); // it is recorded all the same, and the page says if it is not live
    return recordedNotice(done, next);
  }

  async function preview() {
    const typed = grid.typed();
    outcome.clear();
    if (!typed.length) return notice("info", "Nothing is entered. Type or paste into the cells.");
    const rows = typed.map(({ trial, cells, failed }) => ({ trial: trial?.id, revision: trial?.revision, cells, failed }));
    const body = { ...options.read(), rows };
    const plan = await page.api.post("edits", { ...body, dry_run: true });
    if (JSON.stringify(typed) !== JSON.stringify(grid.typed())) return null;
    const unplaced = grid.mark(typed, plan.problems, plan.header);
    if (plan.problems.length) return problemsNotice(plan.problems, unplaced, options);
    if (!plan.changes.length) {
      grid.recorded(typed, plan.trials);
      return outcome.load(null, () => reviewCard(study, plan)).then(() => null);
    }
    return reviewCard(study, plan, outcome, () => record(typed, { ...body, reviewed: plan.plan }).catch(conflict));
  }

  const button = action("Review changes", review, "Checking", () => preview().catch(conflict), "primary");
  const form = (...more) => [grid.element, h("div.row", button, more), draft.bar(page.reload), scenariosOf(study), options.element];
  return { grid, form, follow, answers: h("div.stack", lost, review, outcome) };
}

function uploading(page, study, next) {
  const [options, review] = [readingOptions(true), slot()];
  let upload = null;

  async function record(file, query) {
    try {
      const done = await page.api.post("sheet", file, { query });
      options.reset();
      if (upload === file) upload = null;
      return recordedNotice(done, next);
    } catch (error) {
      if (![409, 422].includes(error.status)) throw error;
      const text = "The study has changed since the review, so nothing was recorded. This is how the sheet compares with it now.";
      return [notice("error", text), await preview(file)];
    }
  }

  async function preview(file) {
    const query = { ...options.read(), filename: file.name };
    const plan = await page.api.post("sheet", file, { query: { ...query, dry_run: true } });
    if (!plan.problems.length) return reviewCard(study, plan, review, () => record(file, { ...query, reviewed: plan.plan }));
    options.element.open = true;
    const unplaced = plan.problems.filter(({ row }) => row === null);
    return [problemsNotice(plan.problems, unplaced, options), plan.rows.length > 0 && card("Rows to correct in the file", faultyRows(plan))];
  }

  const read = () => upload && review.load("Reading", () => preview(upload)).then(() => review.scrollIntoView({ block: "nearest" }));
  options.element.onchange = read;
  return { form: [dropZone("Drop the filled-in sheet here", (file) => read((upload = file))), options.element], answers: review };
}

/** Follow the study. With other columns the view is drawn again, from its draft. */
function following(page, study, follow) {
  page.onChange = async () => {
    const now = await page.api.get("");
    if (JSON.stringify(columnsOf(now)) !== JSON.stringify(columnsOf(study))) return page.reload();
    Object.assign(study, now);
    await follow();
  };
}

async function correction(page, study, id) {
  const listed = async () => [await page.api.get(`trials/${id}`)];
  const back = () => linkButton("Back to the trials", page.link("trials"));
  const { grid, form, follow, answers } = await typing(page, study, correctionDraft(page, id), listed, back());
  following(page, study, follow);
  const hasRun = ["completed", "failed"].includes(grid.rows[0].trial.state);
  const hint = "Change any cell, or clear it. The earlier values stay in the trial's History.";
  return [heading(hasRun ? `Correct trial ${id}` : `Enter the result of trial ${id}`, LEAD), card(null, h("p.muted", hint), form()), answers];
}

export async function results(page) {
  const [study, correcting] = [await page.api.get(""), location.hash.split("/")[4]];
  if (correcting) return correction(page, study, Number(correcting));

  const tooMany = slot();
  async function pending() {
    const { trials, total } = await page.api.get("trials", { state: "pending", limit: MOST_ROWS });
    tooMany.load(null, () => total > MOST_ROWS && notice("info", `These are the first ${MOST_ROWS} of ${total} pending trials.`));
    return trials;
  }
  const next = () => [linkButton("See the front", page.link("overview")), linkButton("Ask for the next batch", page.link("ask"))];
  const [typed, uploaded] = [await typing(page, study, page.draft("results"), pending, next()), uploading(page, study, next())];
  following(page, study, typed.follow);

  const keys = "Enter and the arrow keys move between cells, and you can paste a block from a spreadsheet. Change a setting if you ran another value.";
  const computed = study.objectives.filter(({ formula }) => formula).map(({ name, formula }) => `${name} is computed as "${formula}".`);
  const blocks = study.block ? [`Runs with the same ${study.block} form a block, whose offset the model learns.`] : [];
  const add = h("button", { onclick: () => typed.grid.add().inputs[0].focus() }, "Add a run of your own");
  const parts = {
    typed: [h("div.stack", h("p.muted", sentence([keys, ...computed, ...blocks].join(" "))), tooMany, typed.form(add)), typed.answers],
    uploaded: [h("div.stack", uploaded.form), uploaded.answers],
  };
  function choose(way) {
    for (const [name, elements] of Object.entries(parts)) for (const each of elements) each.hidden = name !== way;
  }
  choose("typed");
  const ways = tabs({ typed: "Type or paste", uploaded: "Upload a sheet" }, choose);
  return [heading("Enter results", LEAD), card(ways, parts.typed[0], parts.uploaded[0]), typed.answers, uploaded.answers];
}
