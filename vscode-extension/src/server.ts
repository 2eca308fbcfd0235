// Starts, restarts and stops the language server.
import { readdirSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import * as vscode from "vscode";
import { LanguageClient, type LanguageClientOptions } from "vscode-languageclient/node";
import { describe, findServer, type Failure } from "./discovery";
import { setUpEnvironment } from "./environment";
import type { Status } from "./protocol";
import { readSurroundings } from "./surroundings";

export type ServerState = "starting" | "running" | "missing";

export class Server {
  readonly output = vscode.window.createOutputChannel("TPN", { log: true });
  private readonly statuses = new vscode.EventEmitter<Status>();
  private readonly states = new vscode.EventEmitter<ServerState>();
  readonly onStatus = this.statuses.event;
  readonly onState = this.states.event;
  private current?: LanguageClient;
  private pending = Promise.resolve();

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(this.output, this.statuses, this.states);
  }

  get client(): LanguageClient | undefined {
    return this.current?.isRunning() ? this.current : undefined;
  }

  /** Restarts wait for each other, so that two never leave two servers. */
  restart(): Promise<void> {
    this.pending = this.pending
      .then(() => this.stop())
      .then(() => this.start())
      .catch((error: Error) => {
        this.output.error(error);
        this.states.fire("missing");
      });
    return this.pending;
  }

  async stop(): Promise<void> {
    const client = this.current;
    this.current = undefined;
    await client?.dispose().catch((error: Error) => this.output.warn(error.message));
  }

  async setUp(): Promise<void> {
    const folder = this.context.asAbsolutePath("out");
    const wheel = readdirSync(folder).find((name) => name.endsWith(".whl"));
    try {
      if (!wheel) throw new Error("This build of the extension carries no wheel.");
      const surroundings = await readSurroundings(this.context);
      await this.stop();
      await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title: "TPN" },
        (progress) =>
          setUpEnvironment(path.join(folder, wheel), surroundings, (message) => progress.report({ message })),
      );
    } catch (error) {
      void vscode.window.showErrorMessage(
        `TPN could not set up its environment. ${(error as Error).message}`,
      );
    }
    await this.restart();
  }

  private async start(): Promise<void> {
    this.states.fire("starting");
    const { found, failures } = await findServer(await readSurroundings(this.context));
    for (const failure of failures) this.output.info(`Tried ${describe(failure)}`);
    if (!found) {
      this.states.fire("missing");
      void this.offerSetUp(failures);
      return;
    }
    this.output.info(`Using ${found.command} (${found.origin})`);
    if (failures[0]?.origin === "setting" && found.origin !== "setting") {
      void vscode.window.showWarningMessage(`TPN uses ${found.command} in place of ${describe(failures[0])}`);
    }
    const command = { command: found.command, args: ["lsp"], options: { cwd: os.homedir() } };
    this.current = new LanguageClient("tpn", "TPN", command, this.clientOptions());
    this.current.onNotification("tpn/status", (status: Status) => this.statuses.fire(status));
    await this.current.start();
    this.states.fire("running");
  }

  private clientOptions(): LanguageClientOptions {
    return {
      documentSelector: ["file", "untitled"].map((scheme) => ({ language: "tpn", scheme })),
      outputChannel: this.output,
      initializationOptions: () => ({ ...vscode.workspace.getConfiguration("tpn"), status: true }),
      synchronize: { configurationSection: "tpn" },
      middleware: {
        // A log's code lens names no case. A list that can be searched beats the server's row of buttons.
        executeCommand: (command, args, next): unknown =>
          command === "tpn.pullCase" && args.length === 2
            ? vscode.commands.executeCommand("tpn.chooseCase", {
                uri: args[0] as string,
                line: args[1] as number,
              })
            : next(command, args),
      },
    };
  }

  private async offerSetUp(failures: Failure[]): Promise<void> {
    const choices = new Map([
      ["Set Up a Private Environment", ["tpn.setUpEnvironment"]],
      ["Choose a Path", ["workbench.action.openSettings", "tpn.serverPath"]],
    ]);
    const message = `TPN found no language server. It tried ${failures.map(describe).join("; ")}.`;
    const choice = await vscode.window.showErrorMessage(message, ...choices.keys());
    const [command, ...args] = choices.get(choice ?? "") ?? [];
    if (command) await vscode.commands.executeCommand(command, ...args);
  }
}
