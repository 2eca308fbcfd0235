// Has the server measure a net's precision. The server shows the results in the file.
import * as vscode from "vscode";
import { cursorPlace } from "./editors";
import type { Libraries } from "./libraries";
import { MEASURE_PRECISION } from "./protocol";
import type { Server } from "./server";
import { unlinked } from "./words";

/** `target` is a document and a net's name. If it is empty, the net at the cursor is measured. */
export async function measurePrecision(
  server: Server,
  libraries: Libraries,
  target: unknown[],
): Promise<void> {
  const cursor = cursorPlace(vscode.window.activeTextEditor);
  if (!target.length && !cursor) return;
  const wanted = target.length ? target : [cursor?.uri, cursor?.line];
  try {
    await server.ask("workspace/executeCommand", { command: MEASURE_PRECISION, arguments: wanted });
  } catch (error) {
    const { message, data } = error as Error & { data?: unknown };
    if (data !== "missing-library" || server.found?.origin !== "bundled")
      void vscode.window.showErrorMessage(unlinked(`TPN: ${message}`));
    else if (await libraries.offer()) await measurePrecision(server, libraries, wanted);
  }
}
