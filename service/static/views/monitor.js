export function monitorView() {}
