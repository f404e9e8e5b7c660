import { counted, fill, h } from "../dom.js";
import { action, badge, card, dialog, empty, heading, notice, slot, subheading, tile, warnings } from "../parts/blocks.js";
import { idColumn, outcomeColumns, settingColumns, stateBadge, table } from "../parts/tables.js";

// For each state of a run: the kind of its badge, and what to say while no trial is under way.
const STATES = {
  never: ["", "No run is under way"],
  choosing: ["good", "The run is choosing the next design"],
  running: ["good", "The run is starting a trial, or waiting for a worker"],
  waiting: ["warning", "The run is waiting"],
  finished: ["", "The run has finished"],
  stopped: ["warning", "The run was stopped"],
  failed: ["error", "The run ended with an error"],
  killed: ["error", "The run was killed"],
};

// By route: the button, the sign of work, and what the trials in the answer mean.
const DECISIONS = {
  keep: ["Keep", null, (trials) => `Kept ${counted(trials.length, "result")}.`],
  reread: ["Read again", "Reading", (trials) => `Read again: ${counted(trials.length, "result")} changed.`],
  rerun: ["Run again", null, (trials) => `Excluded the old results, and queued ${counted(trials.length, "trial")} for the run.`],
};

/** A button that decides about the trials as they are shown, or without any, about all. */
function decision(page, route, outcome, trials) {
  const [label, text, said] = DECISIONS[route];
  const body = trials ? { ids: trials.map(({ id }) => id), revisions: trials.map(({ revision }) => revision) } : {};
  return action(label, outcome, text, async () => {
    const answer = await page.api.post(route, body);
    await page.onTick();
    return [notice("good", said(answer.trials)), warnings(answer)];
  });
}

/** What the run does or how it ended, and how to start one where that would help. */
function runNotice(page, { state, active, message }, simulated, underWay) {
  const command = h("code", `expensive-mo run ${/^[\w.-]+$/.test(page.name) ? `${page.name}.toml` : `"${page.name}.toml"`}`);
  let how = {
    never: ["Start ", command, " in a terminal. This page follows it, and never starts a simulator itself."],
    finished: ["To go on, start ", command, " again. Raise the budget first, if it is spent."],
  }[state] ?? ["All results are kept. To go on, start ", command, " again."];
  if (!simulated) how = state === "never" && ["To let a program run the trials, add a [simulator] to the TOML file in an editor. Then start ", command, " in a terminal."];
  if (active) return underWay ? null : card(null, empty(STATES[state][1], message));
  const orphans = underWay && "Its simulations go on, and the next run records their results. ";
  return card(null, empty(STATES[state][1], [orphans, how]), message && h("pre", { tabIndex: 0 }, message));
}

function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A dialog with a trial's log. Returns the function that brings it up to date. */
function showLog(page, id) {
  const [streams, outcome] = [{ stderr: h("pre", { tabIndex: 0 }), stdout: h("pre", { tabIndex: 0 }) }, slot()];
  const box = dialog(`Log of trial ${id}`, outcome, h("h3", "Standard error"), streams.stderr, h("h3", "Standard output"), streams.stdout);
  return () => box.open && outcome.load(null, async () => {
    const log = await page.api.get(`trials/${id}/log`);
    for (const [name, element] of Object.entries(streams)) {
      const [text, atEnd] = [log[name] || "(nothing)", element.scrollHeight - element.scrollTop - element.clientHeight < 20];
      if (element.textContent !== text) element.textContent = text;
      if (atEnd) element.scrollTop = element.scrollHeight;
    }
  });
}

export async function run(page) {
  const study = await page.api.get("");
  const [state, outcome, content] = [h("span"), slot(), h("div.stack")];
  let [updateLog, last, times] = [null, null, new Map()];
  const logColumn = {
    pinned: true,
    value: ({ id }) => h("button.quiet", { "aria-label": `Log of trial ${id}`, onclick: () => (updateLog = showLog(page, id))() }, "Log"),
  };
  const section = (title, trials, ...columns) =>
    trials.length > 0 && card(title, table(title, [idColumn, ...columns, ...settingColumns(study), logColumn], trials));

  function outdatedCard(trials) {
    const lead = "The simulator has changed since these trials ran. Their results still count, and may not be comparable with newer ones.";
    const ways = "Keep them if the change does not affect them. Read them again if only a rule for results has changed. Otherwise run them again, which excludes them and queues their designs.";
    const columns = [idColumn, { title: "What changed", value: (trial) => trial.outdated }, ...outcomeColumns(study), ...settingColumns(study), logColumn];
    return card("Outdated results",
      notice("warning", lead, h("p", ways)),
      h("div.row", Object.keys(DECISIONS).map((route) => decision(page, route, outcome, trials))),
      table("Outdated results", columns, trials));
  }

  function draw({ running, failed, completed, outdated, counts, has_simulator: simulated }, now) {
    times = new Map(running.map(({ trial }) => [trial.id, h("span")]));
    fill(state, badge(now.state === "never" ? "no run" : now.state, STATES[now.state][0]));
    const waiting = counts.pending - running.length;
    const excluded = completed.some((trial) => trial.excluded) ? [{ title: "State", value: stateBadge }] : [];
    const results = [idColumn, ...excluded, ...outcomeColumns(study), ...settingColumns(study), logColumn];
    fill(content,
      h("div.numbers", [["Running", running.length], ["Waiting", waiting], ["Completed", counts.completed], ["Failed", counts.failed]].map(([label, count]) => tile(label, String(count)))),
      outdated.length > 0 && outdatedCard(outdated),
      runNotice(page, now, simulated, running.length > 0),
      section("Running", running.map(({ trial }) => trial), { title: "For", value: ({ id }) => times.get(id) }),
      section("Latest failures", failed, { title: "Reason", value: (trial) => trial.note }),
      simulated && completed.length > 0 &&
        card(subheading("Latest results", outdated.length === 0 && decision(page, "reread", outcome)), table("Latest results", results, completed)));
  }

  page.onTick = async () => {
    const [activity, now] = await Promise.all([page.api.get("activity"), page.api.get("run")]);
    // Tables are replaced only when their rows change, so that scrolling and focus stay.
    const rows = JSON.stringify({ ...activity, now, running: activity.running.map(({ trial }) => trial.id) });
    if (rows !== last) draw(activity, now);
    last = rows;
    for (const { trial, seconds } of activity.running) times.get(trial.id).textContent = duration(seconds);
    await updateLog?.();
  };
  await page.onTick();
  return [heading("Live run", "The trials that a simulator is running for this study.", state), outcome, content];
}
