// Jobs and datasets in a line of words.

import { count, counted } from "./numbers.js";

function qudits({ d, n }) {
  const noun = { 2: "qubit", 3: "qutrit" }[d];
  return noun ? counted(n, noun) : `${counted(n, "qudit")} of dimension ${d}`;
}

function describeEnsemble({ type, design, t_gates: gates }) {
  if (type === "local") return `${design} local bases`;
  return `global Cliffords with ${counted(gates.length ?? gates, "T gate")}`;
}

export const describeDataset = (dataset) => `${qudits(dataset)} · ${describeEnsemble(dataset.ensemble)}`;

function describeSimulation(spec) {
  const { depolarizing, local_depolarizing: local } = spec.noise;
  const state = { ghz: "GHZ", aklt: "AKLT", mps: "MPS" }[spec.state.type] ?? spec.state.type;
  return [
    `Simulated ${state} state of ${qudits(spec)}${spec.state.then ? ", then a circuit" : ""}`,
    depolarizing && `depolarizing ${depolarizing}`,
    local && `local depolarizing ${local}`,
    describeEnsemble(spec.ensemble),
  ].filter(Boolean).join(" · ");
}

export function describeJob({ kind, spec }) {
  if (kind === "simulate") return describeSimulation(spec);
  if (kind === "study") return `A study, with ${counted(spec.repeats, "repeat")} at each point`;
  return kind === "estimate" ? "An estimate from the dataset " : kind;
}

export const describeProgress = ({ done, total }) => `${count(done)} of ${counted(total, "setting")}`;
