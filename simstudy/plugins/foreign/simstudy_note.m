function simstudy_note(action, values)
% Tells simstudy of files that the plug-in uses. journal.py describes the lines.
  if ~isempty(values)
    file = builtin('fopen', [getenv('SIMSTUDY_FOLDER') filesep 'journal'], 'a');
    fprintf(file, [action '\t%s\n'], values{:});
    fclose(file);
  end
end
