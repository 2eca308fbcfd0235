// Starts, restarts and stops the language server.
import os from "node:os";
import * as vscode from "vscode";
import { LanguageClient, type LanguageClientOptions } from "vscode-languageclient/node";
import { describe, findServer, type Candidate, type Failure } from "./discovery";
import { CASE_SCHEME, MEASURE_PRECISION, type Status } from "./protocol";
import { readSurroundings } from "./surroundings";

export type ServerState = "starting" | "running" | "missing";

export class Server {
  readonly output = vscode.window.createOutputChannel("TPN", { log: true });
  private readonly statuses = new vscode.EventEmitter<Status>();
  private readonly states = new vscode.EventEmitter<ServerState>();
  private readonly missingLibraries = new vscode.EventEmitter<void>();
  readonly onMissingLibrary = this.missingLibraries.event;
  readonly onStatus = this.statuses.event;
  readonly onState = this.states.event;
  found?: Candidate;
  private current?: LanguageClient;
  private pending = Promise.resolve();

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(this.output, this.statuses, this.states, this.missingLibraries);
  }

  get client(): LanguageClient | undefined {
    return this.current?.isRunning() ? this.current : undefined;
  }

  /** Settles once the start under way, if any, has succeeded or failed. */
  get started(): Promise<void> {
    return this.pending;
  }

  /** Undefined while no server runs. */
  async ask<Answer>(method: string, params: object): Promise<Answer | undefined> {
    await this.started;
    return this.client?.sendRequest<Answer>(method, params);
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

  private async start(): Promise<void> {
    this.states.fire("starting");
    const { found, failures } = await findServer(await readSurroundings(this.context));
    for (const failure of failures) this.output.info(`Tried ${describe(failure)}`);
    this.found = found;
    if (!found) {
      this.states.fire("missing");
      void this.explainAbsence(failures);
      return;
    }
    this.output.info(`Using ${found.command} (${found.origin})`);
    if (failures[0]?.origin === "setting" && found.origin !== "setting") {
      void vscode.window.showWarningMessage(`TPN uses ${found.command} in place of ${describe(failures[0])}`);
    }
    const command = { command: found.command, args: found.args, options: { cwd: os.homedir() } };
    this.current = new LanguageClient("tpn", "TPN", command, this.clientOptions());
    this.current.onNotification("tpn/status", (status: Status) => this.statuses.fire(status));
    await this.current.start();
    this.states.fire("running");
  }

  private clientOptions(): LanguageClientOptions {
    return {
      documentSelector: ["file", "untitled", CASE_SCHEME].map((scheme) => ({ language: "tpn", scheme })),
      outputChannel: this.output,
      initializationOptions: () => ({ ...vscode.workspace.getConfiguration("tpn"), status: true }),
      synchronize: { configurationSection: "tpn" },
      middleware: {
        handleDiagnostics: (uri, diagnostics, next) => {
          if (diagnostics.some(({ code }) => code === "missing-library")) this.missingLibraries.fire();
          next(uri, diagnostics);
        },
        provideCodeActions: (document, range, context, token, next) =>
          document.uri.scheme === CASE_SCHEME ? [] : next(document, range, context, token),
        provideCodeLenses: async (document, token, next) =>
          (await next(document, token))?.filter(
            ({ command }) => document.uri.scheme !== CASE_SCHEME || command?.command !== MEASURE_PRECISION,
          ),
        executeCommand: (command, args: unknown[], next): unknown => {
          if (command === MEASURE_PRECISION) return vscode.commands.executeCommand("tpn.measure", ...args);
          // A log's code lens names no case. A list that can be searched beats the server's row of buttons.
          if (command === "tpn.pullCase" && args.length === 2)
            return vscode.commands.executeCommand("tpn.chooseCase", { uri: args[0], line: args[1] });
          return next(command, args);
        },
      },
    };
  }

  private async explainAbsence(failures: Failure[]): Promise<void> {
    const choices = new Map([
      ["Try Again", ["tpn.restart"]],
      ["Choose a Path", ["workbench.action.openSettings", "tpn.serverPath"]],
    ]);
    const message = `TPN needs Python 3.11 or later. It tried ${failures.map(describe).join("; ")}.`;
    const choice = await vscode.window.showErrorMessage(message, ...choices.keys());
    const [command, ...args] = choices.get(choice ?? "") ?? [];
    if (command) await vscode.commands.executeCommand(command, ...args);
  }
}
