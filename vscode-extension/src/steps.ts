// The stepper's side in the text: adding an event, and moving the cursor.
import * as vscode from "vscode";
import { columnOf, cursorPlace } from "./editors";
import type { Place, Taken } from "./protocol";
import type { Server } from "./server";
import { unlinked } from "./words";

/** At the end of the line. The focus stays in the preview. */
export async function putCursor({ uri, line }: Place): Promise<Place | undefined> {
  const document = await vscode.workspace.openTextDocument(vscode.Uri.parse(uri));
  const { end } = document.lineAt(Math.min(line, document.lineCount - 1)).range;
  const options = { viewColumn: columnOf(uri), preserveFocus: true, selection: new vscode.Range(end, end) };
  return cursorPlace(await vscode.window.showTextDocument(document, options));
}

/** Gives the cursor's new place, if the step was taken. */
export async function takeStep(
  server: Server,
  place: Place,
  step: { transition: string; net?: string },
): Promise<Place | undefined> {
  const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === place.uri);
  const version = document?.version;
  const { refusal, line, edit, text } = (await server.ask<Taken>("tpn/step", { ...place, ...step })) ?? {};
  if (refusal) void vscode.window.showInformationMessage(unlinked(refusal));
  if (line === undefined || document?.version !== version) return undefined;
  if (text) {
    const created = await vscode.workspace.openTextDocument({ language: "tpn", content: text });
    return putCursor({ uri: created.uri.toString(), line });
  }
  const change = edit && (await server.client?.protocol2CodeConverter.asWorkspaceEdit(edit));
  if (change && !(await vscode.workspace.applyEdit(change))) return undefined;
  return putCursor({ ...place, line });
}
