// Asks for one part of the explorer's filter, and spells the filter as flags.
import * as vscode from "vscode";
import type { Filter, FilterChoices } from "./protocol";
import { iconless } from "./words";

type Ask = (attribute?: string) => Promise<FilterChoices | undefined>;
type Item<Value> = vscode.QuickPickItem & { value: Value };

export function filterFlags({ activity, attribute, comparison, value, since, until }: Filter): string[] {
  const quoted = (text = "") => `"${text.replace(/["\\]/g, "\\$&")}"`;
  const where = attribute && `${quoted(attribute)} ${comparison} ${quoted(value)}`;
  const flags = Object.entries({ where, having: activity, since, until });
  return flags.filter(([, given]) => given).map(([flag, given]) => `--${flag}=${given}`);
}

/** The parts that change; undefined if the user gives up. */
export async function askFilter(current: Filter, ask: Ask): Promise<Filter | undefined> {
  const choices = await ask();
  if (!choices) return undefined;
  const parts: Item<() => Promise<Filter | undefined>>[] = [
    { label: "Activity", description: "Cases that have it", value: () => askActivity(choices) },
  ];
  if (choices.attributes.length)
    parts.push({
      label: "Attribute",
      description: "Cases with a value",
      value: () => askAttribute(choices, ask),
    });
  if (choices.days.length)
    parts.push({
      label: "Date",
      description: "Cases begun in a period",
      value: () => askDays(choices, current),
    });
  return (await vscode.window.showQuickPick(parts, { placeHolder: "Filter the cases by" }))?.value();
}

/** The empty name lifts that part of the filter. */
async function pickName(names: string[], noun: string): Promise<string | undefined> {
  const items = names.map((value) => ({ label: iconless(value), value }));
  const any = { label: `$(clear-all) Any ${noun}`, value: "" };
  return (await vscode.window.showQuickPick([...items, any], { placeHolder: `Which ${noun}?` }))?.value;
}

async function askActivity({ activities }: FilterChoices): Promise<Filter | undefined> {
  const activity = await pickName(activities, "activity");
  return activity === undefined ? undefined : { activity };
}

async function askAttribute({ attributes }: FilterChoices, ask: Ask): Promise<Filter | undefined> {
  const attribute = await pickName(attributes, "attribute");
  if (!attribute) return attribute === undefined ? undefined : { attribute, comparison: "=" };
  const test = await askTest(attribute, ask);
  return test && { attribute, ...test };
}

/** What is typed is offered too: a comparison before the attribute's values, and a plain value after them. */
function askTest(attribute: string, ask: Ask): Promise<Filter | undefined> {
  const picker = vscode.window.createQuickPick<Item<Filter | undefined>>();
  picker.placeholder = `A value of ${attribute}, or a comparison such as > 100`;
  let values: Item<Filter>[] = [];

  function offer(): void {
    const [, sign, value = ""] = /^\s*([!<>]=|[<>=])?\s*(.*?)\s*$/s.exec(picker.value)!;
    const comparison = sign ?? "=";
    const isSound = !/[<>]/.test(comparison) || /^[-+]?\d+([.,]\d+)?$/.test(value);
    const typed = {
      label: isSound ? iconless(`${attribute} ${comparison} ${value}`) : "Compare with a number",
      alwaysShow: true,
      value: isSound ? { comparison, value } : undefined,
    };
    picker.items = !value ? values : sign ? [typed, ...values] : [...values, typed];
  }

  return new Promise((resolve, reject) => {
    // Not yet in the API's types. Without it, the matching labels would always come first.
    Object.assign(picker, { sortByLabel: false, busy: true });
    picker.onDidChangeValue(offer);
    picker.onDidAccept(() => {
      const test = picker.selectedItems[0]?.value;
      if (!test) return;
      resolve(test);
      picker.hide();
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
    ask(attribute).then((choices) => {
      values = (choices?.values ?? []).map(([value, cases]) => ({
        label: iconless(value),
        description: `${cases.toLocaleString("en")} ${cases === 1 ? "case" : "cases"}`,
        value: { comparison: "=", value },
      }));
      picker.busy = false;
      offer();
    }, reject);
  });
}

function isDay(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);
}

async function askDays({ days }: FilterChoices, current: Filter): Promise<Filter | undefined> {
  const askDay = (which: string, value?: string) =>
    vscode.window.showInputBox({
      prompt: `The ${which} day on which a case begins; empty for any`,
      value,
      validateInput: (text) => (!text || isDay(text) ? undefined : `Write a date such as ${days[0]}`),
    });
  const since = await askDay("first", current.since || days[0]);
  const until = since === undefined ? undefined : await askDay("last", current.until || days[1]);
  return until === undefined ? undefined : { since, until };
}
