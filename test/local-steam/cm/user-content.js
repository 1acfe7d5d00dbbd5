import { EResult, Refusal } from '../wire/schemas.js';
import { requireAccount } from './licences.js';

export const userContent = {
  'PublishedFile.GetDetails'({ publishedfileids = [], includechildren }, { userContent: { items } }) {
    const describe = (publishedfileid) => {
      const item = items.get(publishedfileid);
      if (!item || item.hidden) return { publishedfileid, result: item ? EResult.AccessDenied : EResult.FileNotFound };
      return { result: EResult.OK, ...item.details, children: includechildren ? item.details.children : undefined };
    };
    // Reversed, because clients must match items by id.
    return { publishedfiledetails: publishedfileids.map(describe).reverse() };
  },

  'Cloud.GetFileDetails'({ ugcid }, { userContent: { handles }, connection }) {
    requireAccount(connection);
    if (!handles.has(ugcid)) throw new Refusal(EResult.FileNotFound);
    return { details: handles.get(ugcid) };
  },

  'Cloud.EnumerateUserFiles'({ appid, extended_details, count, start_index = 0 }, context) {
    const all = context.userContent.cloudFiles(requireAccount(context.connection), appid);
    const page = all.slice(start_index, start_index + Math.min(count || Infinity, context.options.cloudPageSize));
    return {
      total_files: all.length,
      files: page.map((file) => (extended_details ? file : { ...file, url: undefined })),
    };
  },

  'Cloud.ClientFileDownload'({ appid, filename }, context) {
    const all = context.userContent.cloudFiles(requireAccount(context.connection), appid);
    const file = all.find((candidate) => candidate.filename === filename);
    if (!file) throw new Refusal(EResult.FileNotFound);
    const url = new URL(file.url);
    return {
      appid,
      file_size: file.compressed_file_size,
      raw_file_size: file.file_size,
      sha_file: Buffer.from(file.file_sha, 'hex'),
      time_stamp: file.timestamp,
      url_host: url.host,
      url_path: url.pathname,
      use_https: false,
      request_headers: [{ name: 'x-cloud-grant', value: file.ugcid }],
      encrypted: file.encrypted,
    };
  },
};
