// Shows the questions of `tpn promise --json`.
import * as vscode from "vscode";
import { iconless } from "./words";

export interface Question {
  text: string;
  /** Each answer on offer, and a few words about it. */
  choices: [string, string][];
  /** What may be typed instead, if anything. */
  typed: string;
  /** Why the last answer was not taken. */
  objection: string;
}

type Item = vscode.QuickPickItem & { answer: string };

/** Undefined if the user cancels. */
export function ask({ text, choices, typed, objection }: Question): Promise<string | undefined> {
  const item = (answer: string, about: string): Item => ({
    label: iconless(answer),
    description: iconless(about),
    answer,
  });
  const offered = choices.map(([answer, about]) => item(answer, about));
  const pick = vscode.window.createQuickPick<Item>();
  pick.title = iconless(text);
  pick.placeholder = objection || (typed ? `Choose one, or type ${typed}` : "Choose one");
  pick.items = offered;
  pick.ignoreFocusOut = true;
  pick.onDidChangeValue((value) => {
    const isNew = value.trim() && !choices.some(([answer]) => answer === value);
    // VS Code knows an item by its index, and Enter may overtake this change, so the offers keep theirs.
    // The typed item still shows first, since it matches best.
    if (typed) pick.items = isNew ? [...offered, item(value, "as typed")] : offered;
  });
  return new Promise<string | undefined>((resolve) => {
    pick.onDidAccept(() => {
      const chosen = offered.find((each) => each === pick.selectedItems[0]);
      if (chosen) resolve(chosen.answer);
      else if (typed && pick.value.trim()) resolve(pick.value);
    });
    pick.onDidHide(() => resolve(undefined));
    pick.show();
  }).finally(() => void pick.dispose());
}
