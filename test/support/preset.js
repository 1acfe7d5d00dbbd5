const link = (url) => `<a href="${url}" data-type="Link">${url}</a>`;

export const steamRow = (title, id) => `        <tr data-type="ModContainer">
          <td data-type="DisplayName">${title}</td>
          <td>
            <span class="from-steam">Steam</span>
          </td>
          <td>
            ${link(`https://steamcommunity.com/sharedfiles/filedetails/?id=${id}`)}
          </td>
        </tr>`;

export const localRow = (title) => `        <tr data-type="ModContainer">
          <td data-type="DisplayName">${title}</td>
          <td>
            <span class="from-local">Local</span>
          </td>
          <td>
            <span data-meta="local:${title}|@${title}|" />
          </td>
        </tr>`;

/** In the form that the Arma 3 launcher exports, with one DLC. */
export const presetOf = (...rows) => `<?xml version="1.0" encoding="utf-8"?>
<html>
  <!--Exported for https://steamcommunity.com/sharedfiles/filedetails/?id=999-->
  <head>
    <meta name="arma:Type" content="preset" />
    <meta name="arma:PresetName" content="Friday 2024" />
    <title>Arma 3</title>
    <link href="https://fonts.example.test/css?id=998" rel="stylesheet" type="text/css" />
    <style>
body { color: #fff; background: #000; }
td { padding: 3px 30px 3px 0; }
    </style>
  </head>
  <body>
    <h1>Arma 3 - Preset <strong>Friday 2024</strong></h1>
    <div class="mod-list">
      <table>
${rows.join('\n')}
      </table>
    </div>
    <div class="dlc-list">
      <table>
        <tr data-type="DlcContainer">
          <td data-type="DisplayName">Jungle</td>
          <td>
            ${link('https://store.steampowered.com/app/1227700')}
          </td>
        </tr>
      </table>
    </div>
  </body>
</html>
`;
