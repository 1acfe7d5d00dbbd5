// A preload. Where no thread starts, the main one does their work, so nothing else would show it.
process.on('worker', (worker) =>
  worker.on('message', (outcomes) => outcomes.length > 0 && console.error('A thread did a job.')),
);
