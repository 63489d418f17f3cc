// Requests to the workbench's own server.

async function post(path, body) {
  const response = await fetch(`/api/${path}`, { method: "POST", body }).catch(() => {
    throw new Error("the workbench is not running. Your work is saved: start gtfs-sync serve again, and reload this page");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { outdated: response.status === 409 });
}

export const ask = async (action, fields = {}) => (await post(action, JSON.stringify(fields))).json();

export async function fetchFile(fields) {
  const response = await post("download", JSON.stringify(fields));
  return { file: await response.blob(), remarks: JSON.parse(decodeURIComponent(response.headers.get("Remarks"))) };
}

// Send a feed, or a demand file for the feed with this name. The size is checked first, since a
// browser may not read a refusal that comes while it is still sending.
export async function upload(file, feed) {
  const about = { name: file.name, ...(feed && { feed }) };
  await ask("check-upload", { ...about, size: file.size });
  return (await post(`upload?${new URLSearchParams(about)}`, file)).json();
}

// Return a function that runs `work` one call at a time. Calls that come meanwhile count as one.
export function oneAtATime(work) {
  let running = false;
  let again = false;
  return async function run() {
    again = running;
    if (running) return;
    running = true;
    try {
      await work();
    } finally {
      running = false;
      if (again) run();
    }
  };
}
