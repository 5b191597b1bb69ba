function command = simstudy_watch(name, given)
% Notes the files that a call of one of Octave's built-in functions is about to use,
% and gives that call as text.
% Without arguments, it puts a function that calls this one in front of each of those.
  if nargin == 0
    stand_in();
    return
  end
  texts = given(cellfun('isclass', given, 'char'));
  if nargout > 0
    command = ['builtin(''' name '''' sprintf(', ''%s''', strrep(texts, '''', ''''''){:}) ')'];
  end
  texts = texts(~strncmp(texts, '-', 1));
  if isempty(texts) || ~ischar(given{1})
    return
  end
  switch name
    case {'addpath', 'cd', 'chdir'}
      simstudy_note('search', absolute(regexp(sprintf(['%s' pathsep], texts{:}), ['[^' pathsep ']+'], 'match')));
    case 'readdir'
      simstudy_note('list', absolute({fullfile(texts{1}, '*')}));
    case {'glob', '__wglob__'}
      simstudy_note('glob', absolute(texts(1)));
    case 'save'
      simstudy_note('write', absolute(texts(1)));
    otherwise
      if strcmp(name, 'fopen') && numel(given) > 1 && any(ismember(given{2}, 'waWA'))
        simstudy_note('write', absolute(texts(1)));
      elseif strcmp(name, 'fopen') && numel(given) > 1 && any(given{2} == '+')
        simstudy_note('update', absolute(texts(1)));
      else
        found = file_in_loadpath([texts(1), strcat(texts(1), '.mat')(strcmp(name, 'load'))]);
        simstudy_note('read', absolute({merge(isempty(found), texts{1}, found)}));
      end
  end
end

function paths = absolute(paths)
  paths = cellfun(@make_absolute_filename, tilde_expand(paths), 'UniformOutput', false);
end

function stand_in()
  folder = fullfile(getenv('SIMSTUDY_FOLDER'), 'watched');
  mkdir(folder);
  names = {'addpath', 'cd', 'chdir', 'readdir', 'glob', '__wglob__', 'fopen', 'dlmread', 'load', 'save', 'source'};
  for name = names
    call = 'builtin(''NAME'', varargin{:})';
    lines = {'function varargout = NAME(varargin)', 'simstudy_watch(''NAME'', varargin);'};
    if any(strcmp(name{1}, {'load', 'save', 'source'}))  % these work on their caller's variables
      lines{2} = 'command = simstudy_watch(''NAME'', varargin);';
      lines{3} = 'if nargout == 0, evalin(''caller'', [command '';'']); return, end';
      call = merge(strcmp(name{1}, 'save'), 'evalin(''caller'', command)', call);
    end
    lines = [lines, {['[varargout{1:nargout}] = ' call ';'], 'end'}];
    file = fopen(fullfile(folder, [name{1} '.m']), 'w');
    fputs(file, strrep(sprintf('%s\n', lines{:}), 'NAME', name{1}));
    fclose(file);
  end
  warning('off', 'Octave:shadowed-function');
  addpath(folder, '-end');
end
